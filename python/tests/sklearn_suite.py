"""A pytest plugin that puts our estimators in the place of scikit-learn's own, for `test_habits.py`."""

import sklearn.cluster

import swapmeans

sklearn.cluster.KMeans, sklearn.cluster.MiniBatchKMeans = swapmeans.KMeans, swapmeans.MiniBatchKMeans
