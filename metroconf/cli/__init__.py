"""The ``metroconf`` command. Modules here import numerical libraries inside commands, to keep --help fast."""

import gc
import os


def main() -> None:
    # Our matrices are small: a pool of BLAS threads costs more to start than it ever saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing the scientific stack makes many objects and no garbage.
    gc.set_threshold(100_000)

    from metroconf.cli.streams import prepare_streams

    prepare_streams()

    from metroconf.cli.root import cli

    try:
        cli(prog_name="metroconf", windows_expand_args=False)
    finally:
        gc.freeze()  # spares the interpreter a last, useless collection
