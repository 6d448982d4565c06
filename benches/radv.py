"""For `scripts/radv`: reads RADV's listing of the assignment kernel, whose inner loop must be mostly products."""

import re
import sys
from collections import Counter

# In one turn of the loop a thread multiplies 8 rows by 8 centers in 16 coordinates. Other multiply-adds center the
# operands and find their lengths, and do not count.
PRODUCTS = 8 * 8 * 16
LEAST_SHARE = 0.7
STATISTICS = ("VGPRs", "Spilled SGPRs", "Spilled VGPRs", "Scratch size", "LDS size", "Subgroups per SIMD")


def multiply_adds(instructions: list[str]) -> int:
    return sum(name.startswith(("v_fma", "v_mac", "v_mad_f32")) for name in instructions)


def loops(listing: str) -> list[list[str]]:
    """The names of the instructions from each branch's target down to the branch, where it leads backward."""
    names: list[str] = []
    starts: dict[str, int] = {}
    found = []
    for words in filter(None, (line.split(";")[0].split() for line in listing.splitlines())):
        if re.fullmatch(r"BB\d+:", words[0]):
            starts[words[0][:-1]] = len(names)
            continue
        names.append(words[0])
        if "branch" in words[0] and words[-1] in starts:
            found.append(names[starts[words[-1]] :])
    return found


def main() -> None:
    output = sys.stdin.read()
    if "disasm:" not in output:
        sys.exit(f"RADV printed no machine code:\n{output}")
    listing, _, rest = output.split("disasm:")[-1].partition("SHADER STATS")
    statistics = {name: int(value) for name, value in re.findall(r"^([\w ]+): (\d+)$", rest, re.MULTILINE)}
    inner = min((loop for loop in loops(listing) if multiply_adds(loop) >= PRODUCTS), key=len, default=None)
    if inner is None:
        sys.exit(f"no loop has the {PRODUCTS} products")
    share = PRODUCTS / len(inner)
    print(f"inner loop: {len(inner)} instructions, {PRODUCTS} of them the products' multiply-adds ({share:.0%})")
    print("  " + ", ".join(f"{count} {name}" for name, count in Counter(inner).most_common(8)))
    print(", ".join(f"{name}: {statistics[name]}" for name in STATISTICS))
    if share < LEAST_SHARE or any(statistics[name] for name in STATISTICS[1:4]):
        sys.exit(f"the products must be at least {LEAST_SHARE:.0%} of the loop, and nothing may spill")


if __name__ == "__main__":
    main()
