import warnings

import pytest

from lookahead.errors import InputError, LookaheadWarning
from lookahead.traces import read_trace


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file and read it, checking that its warnings were raised."""

    def read(content, column=None, **options):
        path = tmp_path / "trace.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", LookaheadWarning)
            trace = read_trace(path, column, **options)
        assert tuple(str(w.message) for w in raised) == trace.warnings
        assert all(note.isprintable() for note in trace.warnings)
        return trace

    return read


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, column=None, **options):
        with pytest.raises(InputError) as caught:
            read(content, column, **options)
        assert str(caught.value).isprintable()
        return str(caught.value)

    return refusal
