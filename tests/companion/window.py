"""Runs a generated flowgraph's own main(), while a story plays its user.

    python window.py STORY FLOWGRAPH.py [ARGUMENT ...]

A story is a generator. Up to its first `yield` it may add blocks. After that it yields conditions,
and goes on when each holds. Its end closes the window.
"""

import faulthandler
import importlib
import os
import sys
import time
import traceback
from pathlib import Path

import stories
from PyQt5 import QtCore

DEADLINE = 90  # seconds, for a busy machine


class Player(QtCore.QTimer):
    def __init__(self, story, window):
        super().__init__(window)
        self.story, self.window, self.condition = story, window, lambda: True
        self.end = time.monotonic() + DEADLINE
        self.is_done = False
        next(story)
        self.timeout.connect(self.step)
        self.start(20)

    def step(self):
        try:
            if self.condition():
                self.condition = next(self.story)
            elif time.monotonic() > self.end:
                self.story.throw(TimeoutError("this never came true"))
        except StopIteration:
            self.stop()
            self.is_done = True
            self.window.grab()  # paints whatever is due, so that a fault in painting shows
            self.window.close()
        except Exception:
            traceback.print_exc()
            os._exit(1)


def main():
    story, script = getattr(stories, sys.argv[1]), Path(sys.argv[2])
    del sys.argv[:2]
    faulthandler.enable()
    faulthandler.dump_traceback_later(DEADLINE + 15, exit=True)
    sys.path.insert(0, str(script.parent))
    module = importlib.import_module(script.stem)

    def played(**parameters):
        window = getattr(module, script.stem)(**parameters)
        players.append(Player(story(window), window))
        return window

    players = []
    module.main(played)
    assert players.pop().is_done, "the window closed before the story's end"


if __name__ == "__main__":
    main()
