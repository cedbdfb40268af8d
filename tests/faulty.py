"""The `tailcast` command, with jobs that misbehave as their label says. Its backtests have tiny parts.

die…    kills its process.
bug…    raises.
fat…    takes 200 MB more.
hold…   waits in mid-job until the test lets it go, heeding cancellation.
stuck…  waits likewise, heeding nothing.
"""

import json
import os
import signal
import time
from pathlib import Path

from tests.servers import until

PART_SECONDS = 0.03


class Hold:
    """The test's end of a held job."""

    def __init__(self, folder, label):
        self.label = label
        self._runs, self._go = Path(folder) / f"{label}.runs", Path(folder) / f"{label}.go"

    def note(self, task, held):
        with self._runs.open("a") as runs:
            runs.write(json.dumps({"pid": os.getpid(), "part": task.part_start, "held": held}) + "\n")

    def runs(self):
        """Every task of the job that has been begun."""
        lines = self._runs.read_text().split("\n")[:-1] if self._runs.exists() else []
        return [json.loads(line) for line in lines]

    def holder(self, count=1):
        """The process that is the count-th to be held, once there is one."""
        held = until(lambda: [run for run in self.runs() if run["held"]][count - 1 :], what=self.label)
        return held[0]["pid"]

    def release(self):
        self._go.touch()

    @property
    def released(self):
        return self._go.exists()


def main():
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    import tailcast_cli as cli
    from tailcast.backtesting import rolling
    from tailcast_worker import compute

    real, rolling._PART_SECONDS = compute.run, PART_SECONDS

    def run(task, inputs, tick):
        label = json.loads(task.request)["label"] or ""
        if label.startswith("bug"):
            raise ZeroDivisionError("a secret of the implementation")
        if label.startswith("fat"):
            Hold(os.environ["TAILCAST_DATA_DIR"], label).note(task, held=False)
            _ballast = b"x" * 200_000_000
        if label.startswith(("die", "hold", "stuck")):
            hold = Hold(os.environ["TAILCAST_DATA_DIR"], label)
            # A backtest's very first task goes through, so that it is held with one part stored.
            held = not hold.released and (task.final or bool(hold.runs()))
            hold.note(task, held)
            if label.startswith("die"):
                os.kill(os.getpid(), signal.SIGKILL)
            while held and not hold.released:
                time.sleep(0.02)
                if label.startswith("hold"):
                    tick(0.0)
        return real(task, inputs, tick)

    compute.run = run
    cli.main()


if __name__ == "__main__":
    main()
