"""Capture what an example prints, in the narrowest encoding that users meet."""

import contextlib
import io


def in_cp1252(main):
    """The function's result and its output. A letter that a pipe on Windows lacks is an error."""
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with contextlib.redirect_stdout(pipe):
        result = main()
    text = pipe.buffer.getvalue().decode("cp1252")
    assert text.strip()
    return result, text
