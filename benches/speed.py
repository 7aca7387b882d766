"""Times `optimize` as a whole process, and prints the ratios in docs/performance.md.

cargo build --release
python3 benches/speed.py
"""

from harness import Run, pair, run


def fastest(times: int, *arguments: object) -> Run:
    return min((run(*arguments) for _ in range(times)), key=lambda one: one.seconds)


def one_pair() -> None:
    path, assets = pair()
    question = ("optimize", path, "--assets", assets)
    whole = fastest(20, *question)
    print(f"optimize {assets}: {whole.seconds:.3f} s and {whole.megabytes:.0f} MB as a process")
    for target in ((), ("--target", "60/40")):
        one, three = (
            min(run(*question, *target, "--risk-aversion", a).result["seconds"] for _ in range(20))
            for a in (1, 3)
        )
        print(
            f"scoring {'with' if target else 'without'} a target: {1e3 * one:.2f} ms at risk "
            f"aversion 1, {1e3 * three:.2f} ms at 3, ratio {three / one:.1f}"
        )


if __name__ == "__main__":
    one_pair()
