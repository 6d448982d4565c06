//! The host side of `nearest.wgsl` and `sums.wgsl`: blocks of rows that stay on the device.

use bytemuck::cast_slice;

use super::{Buffer, Fault, Gpu, Input, MAX_GROUPS, MAX_TURNS, MAX_WORDS, Params, Shader, THREADS};
use crate::backend::blocks::{Block, Ranking, Sums};
use crate::backend::operations::Held;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Local coordinates are kept within this, so that their squares stay finite, as WGSL needs.
const FAR: f32 = 1e15;
/// The most members that one invocation sums, which bounds its loop and its rounding.
const PART_MEMBERS: usize = 1024;

pub(crate) struct HeldOnGpu<'a> {
    gpu: &'a Gpu,
    monitor: &'a Monitor<'a>,
    rows: &'a Rows<'a>,
    blocks: &'a [Block<'a>],
    /// The rows of all blocks, each in its frame, and the block of each.
    offsets: Buffer,
    homes: Buffer,
    count: usize,
    labels: Vec<Vec<u8>>,
}

/// For each block, some rows in its frame.
fn in_frames<'l>(rows: &Rows, blocks: &[Block], chosen: impl Iterator<Item = &'l [u32]>) -> Vec<f32> {
    let offsets = blocks.iter().zip(chosen).flat_map(|(block, chosen)| block.frame.block(rows, chosen));
    offsets.map(|value| value.clamp(-FAR, FAR)).collect()
}

impl<'a> HeldOnGpu<'a> {
    pub(super) fn new(
        gpu: &'a Gpu,
        monitor: &'a Monitor<'a>,
        rows: &'a Rows<'a>,
        blocks: &'a [Block<'a>],
    ) -> Result<Self, Fault> {
        let homes: Vec<u32> =
            blocks.iter().zip(0..).flat_map(|(block, at)| block.members.iter().map(move |_| at)).collect();
        let count = homes.len();
        Fault::unless_within_limits(count * rows.dim().max(3) <= MAX_WORDS && count <= MAX_GROUPS * THREADS)?;
        let offsets = gpu.upload(cast_slice(&in_frames(rows, blocks, blocks.iter().map(|block| block.members))))?;
        let labels = blocks.iter().map(|block| vec![0; block.members.len()]).collect();
        Ok(Self { gpu, monitor, rows, blocks, offsets, homes: gpu.upload(&homes)?, count, labels })
    }

    fn upload_centers(&self, centers: &Rows, lists: &[&[u32]]) -> Result<Buffer, Fault> {
        Fault::unless_within_limits(lists.iter().map(|list| list.len()).sum::<usize>() * centers.dim() <= MAX_WORDS)?;
        self.gpu.upload(cast_slice(&in_frames(centers, self.blocks, lists.iter().copied())))
    }

    fn rank(&self, centers: &Buffer, lists: &[&[u32]], places: usize) -> Result<Vec<Ranking>, Fault> {
        let (dim, mut table, mut totals) = (self.rows.dim(), Vec::new(), [0; 3]);
        for (block, list) in self.blocks.iter().zip(lists) {
            let ([first_row, first_center, ranked_at], places) = (totals, places.min(list.len()));
            table.extend([first_row, first_center, list.len(), places, ranked_at].map(|value| value as u32));
            let words = if list.is_empty() { 0 } else { block.members.len() * (1 + 2 * places) };
            totals = [first_row + block.members.len(), first_center + list.len(), ranked_at + words];
        }
        let (words, each) = (totals[2], MAX_TURNS / (dim + places + 4));
        Fault::unless_within_limits(each > 0 && words.max(table.len()) <= MAX_WORDS)?;
        if words == 0 {
            return Ok(self.blocks.iter().map(|_| Ranking::default()).collect());
        }
        let longest = lists.iter().map(|list| list.len()).max().unwrap_or(0);
        let params = |first: usize| [self.count, dim, first, first + each, 0, 0, 0].map(|value| value as u32);
        let dispatches: Vec<Params> = (0..longest).step_by(each).map(params).collect();
        let [offsets, homes, centers] = [&self.offsets, &self.homes, centers].map(Input::Resident);
        let inputs = [offsets, homes, Input::Words(&table), centers, Input::Zeros(words)];
        let (words, stamp) =
            self.gpu.wait(self.gpu.submit(Shader::Nearest, &inputs, &dispatches, self.count.div_ceil(THREADS))?)?;
        let mut rest = &words[..];
        let read = |(block, list): (&Block, &&[u32])| {
            let mut ranking = Ranking { places: places.min(list.len()), entries: Vec::new() };
            for _ in block.members.iter().filter(|_| !list.is_empty()) {
                let row;
                (row, rest) = rest.split_at(1 + 2 * ranking.places);
                let entries = row[1..].chunks(2).map(|entry| (f32::from_bits(entry[0]), entry[1]));
                let is_listed = entries.clone().all(|(_, at)| (at as usize) < list.len());
                Fault::unless_complete(row[0] == stamp.wrapping_add((list.len() * dim) as u32) && is_listed)?;
                ranking.entries.extend(entries);
            }
            self.monitor.meter.count_on_gpu(block.members.len() * list.len() * dim);
            Ok(ranking)
        };
        self.blocks.iter().zip(lists).map(read).collect()
    }
}

/// The members of one cluster that lie in one block.
struct Part {
    block: usize,
    cluster: u32,
    members: usize,
    /// The unit of its weights.
    heaviest: f64,
}

impl Held for HeldOnGpu<'_> {
    type Error = Fault;

    fn nearest(&mut self, centers: &Rows, lists: &[&[u32]], places: usize) -> Result<Vec<Ranking>, Fault> {
        self.rank(&self.upload_centers(centers, lists)?, lists, places)
    }

    fn sums(&mut self, centers: &[f64], lists: &[&[u32]]) -> Result<Sums, Fault> {
        let dim = self.rows.dim();
        let (mut sums, uploaded) =
            (Sums::new(centers.len() / dim, dim), self.upload_centers(&Rows::new(centers, dim), lists)?);
        let (mut members, mut table, mut parts) = (Vec::<u32>::new(), Vec::<u32>::new(), Vec::new());
        let (mut first_row, mut first_center) = (0, 0);
        for (block, (ranking, list)) in self.rank(&uploaded, lists, 1)?.iter().zip(lists).enumerate() {
            for (label, &(_, nearest)) in self.labels[block].iter_mut().zip(&ranking.entries) {
                sums.moved += usize::from(std::mem::replace(label, nearest as u8) != nearest as u8);
            }
            let (labels, weight) =
                (&self.labels[block], |row: usize| self.rows.weight(self.blocks[block].members[row] as usize));
            let mut order: Vec<usize> = (0..labels.len()).collect();
            order.sort_by_key(|&row| labels[row]);
            for part in order.chunk_by(|&a, &b| labels[a] == labels[b]).flat_map(|cluster| cluster.chunks(PART_MEMBERS))
            {
                let (at, first) = (usize::from(labels[part[0]]), members.len() / 3);
                let heaviest = part.iter().map(|&row| weight(row)).fold(f64::MIN_POSITIVE, f64::max);
                for &row in part {
                    let share = (weight(row) / heaviest) as f32;
                    members.extend([(first_row + row) as u32, share.to_bits(), ranking.entries[row].0.to_bits()]);
                }
                table.extend([first, first + part.len(), first_center + at].map(|value| value as u32));
                parts.push(Part { block, cluster: list[at], members: part.len(), heaviest });
            }
            (first_row, first_center) = (first_row + labels.len(), first_center + list.len());
        }

        let items = parts.len() * (dim + 2);
        Fault::unless_within_limits(items <= MAX_GROUPS * THREADS)?;
        let [offsets, uploaded] = [&self.offsets, &uploaded].map(Input::Resident);
        let inputs = [offsets, uploaded, Input::Words(&members), Input::Words(&table), Input::Zeros(2 * items)];
        let params = [parts.len() as u32, dim as u32, 0, 0, 0, 0, 0];
        let (words, stamp) =
            self.gpu.wait(self.gpu.submit(Shader::Sums, &inputs, &[params], items.div_ceil(THREADS))?)?;
        for (part, totals) in parts.iter().zip(words.as_chunks::<2>().0.chunks(dim + 2)) {
            Fault::unless_complete(totals.iter().all(|total| total[1] == stamp.wrapping_add(part.members as u32)))?;
            let total = |column: usize| part.heaviest * f64::from(f32::from_bits(totals[column][0]));
            sums.add(part.cluster, &self.blocks[part.block].frame, (0..dim).map(total), total(dim), total(dim + 1));
        }
        Ok(sums)
    }

    fn labels(&self, block: usize) -> &[u8] {
        &self.labels[block]
    }
}
