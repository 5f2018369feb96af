"""The readers and writers of numpy and pandas."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from linpy import own, run_rio

ARRAY = np.arange(6.0).reshape(2, 3)
FRAME = pd.DataFrame({"a": [1, 2], "b": ["x", "é"]})


@pytest.mark.parametrize("mode", ["", "b"])
@pytest.mark.parametrize("read", [np.loadtxt, np.genfromtxt])
def test_numpy_text(opened, mode, read):
    with opened("f", "w" + mode) as f:
        np.savetxt(f, ARRAY)
    with opened("f", "r" + mode) as f:
        assert read(f).tolist() == ARRAY.tolist()


def test_numpy_binary(opened):
    with opened("f", "wb") as f:
        np.save(f, ARRAY)
        ARRAY.tofile(f)
    with opened("f", "rb") as f:
        assert np.load(f).tolist() == ARRAY.tolist()
        assert np.fromfile(f).tolist() == ARRAY.ravel().tolist()
        assert np.memmap(f, mode="r")[0] == 0x93
    with opened("f", "wb") as f:
        np.savez(f, array=ARRAY)
    with opened("f", "rb") as f, np.load(f) as archive:
        assert archive["array"].tolist() == ARRAY.tolist()


@pytest.mark.parametrize("mode", ["", "b"])
@pytest.mark.parametrize("engine", ["c", "python"])
def test_pandas_csv(opened, mode, engine):
    options = {} if mode else {"encoding": "utf-8"}
    with opened("f", "w" + mode, **options) as f:
        FRAME.to_csv(f, index=False)
    with opened("f", "r" + mode, **options) as f:
        assert pd.read_csv(f, engine=engine).equals(FRAME)
        f.seek(0)
        with pd.read_csv(f, engine=engine, chunksize=1) as chunks:
            assert pd.concat(chunks).equals(FRAME)


@pytest.mark.parametrize("kind", ["json", "pickle"])
@pytest.mark.parametrize("compression", [None, "gzip", "zip"])
def test_pandas_formats(opened, kind, compression):
    with opened("f", "wb") as f:
        getattr(FRAME, f"to_{kind}")(f, compression=compression)
    with opened("f", "rb") as f:
        assert getattr(pd, f"read_{kind}")(f, compression=compression).equals(FRAME)


def test_pandas_sql():
    with run_rio(), closing(own(sqlite3.connect(":memory:"))) as connection:
        FRAME.to_sql("t", connection, index=False)
        assert pd.read_sql("select * from t", connection).equals(FRAME)
