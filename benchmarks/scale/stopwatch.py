"""`ryu-manager`, which also writes the time of each round to the file that ROUNDS_FILE names."""

import os
import time

from ryu_num import manager
from ryu_num.controller.rounds import Rounds


def main() -> None:
    run = Rounds.run
    with open(os.environ["ROUNDS_FILE"], "w", buffering=1) as file:

        def timed(*arguments):
            run(*arguments)
            print(time.monotonic(), file=file)

        Rounds.run = timed
        manager.main()


if __name__ == "__main__":
    main()
