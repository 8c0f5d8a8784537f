"""Records a sample from its script."""

import io
from importlib import import_module

from capture.recorder import Recorder
from dissectors.pipeline import Pipeline


def capture_of(name: str) -> bytes:
    stream = io.BytesIO()
    recorder = Recorder(stream)
    for item in Pipeline().run(import_module(f"samples.{name}").conversation()):
        recorder.write(item)
    return stream.getvalue()
