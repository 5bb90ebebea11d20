"""This module lists the data sets that can be asked for by name, and looks them up."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from arssn_bench.datasets.labels import Classes
from arssn_bench.datasets.spec import PUBLISHED, DatasetSpec
from arssn_bench.errors import InputError, suggestion

_LIBSVM = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets"
STAND_IN_SUFFIX = "-standin"
# The LIBSVM collection has repacked some of its files, and may repack more.
_OTHER_PACKING = {".bz2": ".xz", ".xz": ".bz2"}


class RecordedHash(NamedTuple):
    """This is the hash that other projects' loaders expect of the file at a set's `url`. The publishers give none."""

    algorithm: Literal["sha256", "md5"]
    value: str


class PublishedTest(NamedTuple):
    """This describes the test file that a set's publisher offers."""

    file_name: str  # beside the set's own file
    rows: int


@dataclass(frozen=True)
class Entry:
    """This describes a named set, and the shape in which we use it.

    For a sparse set whose file has not been counted, `nonzeros` is an estimate.
    """

    name: str
    reader: Literal["libsvm", "sido", "digits", "fashion", "stand-in"]
    rows: int
    features: int
    description: str
    dense: bool = True
    nonzeros: int | None = None
    url: str | None = None
    recorded_hash: RecordedHash | None = None
    file_rows: int | None = None  # where the file holds more than we use
    classes: Classes | None = None
    first_rows_only: bool = False
    in_paper: bool = False
    test_file: PublishedTest | None = None

    def test_part(self) -> "Entry":
        """Return a copy of this entry that points at the set's published test file, so that it can be downloaded."""
        assert self.url is not None and self.test_file is not None
        url = f"{self.url.rsplit('/', 1)[0]}/{self.test_file.file_name}"
        return replace(self, name=f"the test file of {self.name}", url=url, recorded_hash=None)

    @property
    def file_names(self) -> tuple[str, ...]:
        """Return the file's published name and then, for a .bz2 or .xz file, its name with the other compression."""
        if self.url is None:
            return ()
        name = Path(self.url.rsplit("/", 1)[1])
        other = _OTHER_PACKING.get(name.suffix)
        return (name.name, name.stem + other) if other else (name.name,)


_PAPER = (
    Entry(
        "gisette", "libsvm", 6_000, 5_000, "Handwritten 4 against 9, from the NIPS 2003 feature selection challenge",
        url=f"{_LIBSVM}/binary/gisette_scale.bz2", in_paper=True, test_file=PublishedTest("gisette_scale.t.bz2", 1_000),
        recorded_hash=RecordedHash("sha256", "26d95cd35c9c51d1b25f5741dc95c0482278aab85a90f1920aa6152616b23d41"),
    ),
    Entry(
        "sido0", "sido", 12_678, 4_932, "Molecules tested against HIV, from the Causality Workbench",
        url="http://www.causality.inf.ethz.ch/data/sido0_text.zip", in_paper=True,
    ),
    Entry(
        "svhn", "libsvm", 19_082, 3_072, "Street View house numbers, digit 2 against 3",
        url=f"{_LIBSVM}/multiclass/SVHN.scale.xz",
        file_rows=73_257, classes=((2.0,), (3.0,)), in_paper=True, test_file=PublishedTest("SVHN.scale.t.xz", 26_032),
    ),
    Entry(
        "rcv1", "libsvm", 20_242, 47_236, "Reuters news stories as tf-idf",
        dense=False, nonzeros=1_530_000, url=f"{_LIBSVM}/binary/rcv1_train.binary.bz2", in_paper=True,
        recorded_hash=RecordedHash("md5", "1aeda848408e621468c0fe6944d9382f"),
        test_file=PublishedTest("rcv1_test.binary.bz2", 677_399),
    ),
    Entry(
        "real-sim", "libsvm", 72_309, 20_958, "Usenet posts on real against simulated vehicles",
        dense=False, nonzeros=3_640_000, url=f"{_LIBSVM}/binary/real-sim.bz2", in_paper=True,
    ),
    Entry(
        "avazu", "libsvm", 2_085_163, 1_000_000,
        "Clicks on adverts: the first seventh of avazu-app (the paper has that many rows, and does not say which)",
        dense=False, nonzeros=15 * 2_085_163, url=f"{_LIBSVM}/binary/avazu-app.bz2",
        file_rows=14_596_137, first_rows_only=True, in_paper=True,
    ),
)  # fmt: skip

_OTHERS = (
    Entry(
        "a9a", "libsvm", 32_561, 123, "UCI Adult census incomes (Kohavi and Becker), prepared by Platt",
        dense=False, nonzeros=451_592, url=f"{_LIBSVM}/binary/a9a", test_file=PublishedTest("a9a.t", 16_281),
    ),
    Entry(
        "w8a", "libsvm", 49_749, 300, "Web pages by keyword (Platt)",
        dense=False, nonzeros=579_586, url=f"{_LIBSVM}/binary/w8a", test_file=PublishedTest("w8a.t", 14_951),
    ),
    Entry("heart_scale", "libsvm", 270, 13, "Statlog heart disease", url=f"{_LIBSVM}/binary/heart_scale"),
    Entry(
        "digits", "digits", 1_797, 1_816,
        "UCI handwritten digits (Alpaydin and Kaynak), odd against even: pixels and their products",
        classes=((0.0, 2.0, 4.0, 6.0, 8.0), (1.0, 3.0, 5.0, 7.0, 9.0)),
    ),
    Entry(
        "fashion-gisette", "fashion", 6_000, 5_000,
        "Fashion-MNIST (Zalando), sneakers against ankle boots: pixels, products and noise, built as gisette was",
        classes=((7.0,), (9.0,)),
    ),
    Entry(
        "fashion-pixels", "fashion", 12_000, 784, "Fashion-MNIST (Zalando), pullovers against coats: raw pixels",
        classes=((2.0,), (4.0,)),
    ),
)  # fmt: skip


def _stand_in(real: Entry) -> Entry:
    # The paper counts avazu's features up to the last one that its rows use.
    features = 999_975 if real.name == "avazu" else real.features
    description = f"Generated from a seed in the shape of {real.name}; not the paper's data"
    return Entry(real.name + STAND_IN_SUFFIX, "stand-in", real.rows, features, description, real.dense, real.nonzeros)


ENTRIES = {entry.name: entry for entry in (*_PAPER, *_OTHERS, *map(_stand_in, _PAPER))}


def _bare(text: str) -> str:
    return re.sub(r"[\s_-]+", "", text.casefold())


_BY_BARE_NAME = {_bare(name): name for name in ENTRIES}


def names() -> list[str]:
    return list(ENTRIES)


def registered_name(text: str) -> str | None:
    """Return the name of the registered set that `text` means, or None. Case, spaces, `-` and `_` are ignored."""
    return _BY_BARE_NAME.get(_bare(text))


def entry_for(spec: DatasetSpec) -> Entry:
    """Return the registered set that a spec without a path names.

    Raise InputError if there is no such set, or if the set can't have the test rows that the spec asks for.
    """
    text = spec.source or spec.name
    if (name := registered_name(text)) is None:
        raise InputError(f"There is no data set called '{text}'. {suggestion(text, ENTRIES)}")
    entry = ENTRIES[name]
    if spec.test == PUBLISHED and not entry.test_file and entry.reader != "fashion":
        raise InputError(f"{name} has no published test file with labels. Hold out a share, as in `test: 20%`.")
    if isinstance(spec.test, Path) and entry.reader != "libsvm":
        raise InputError(f"{name} is not LIBSVM text, so no file has its columns. Hold out a share, as in `test: 20%`.")
    return entry


def spec_for(name_or_file: str) -> DatasetSpec:
    """Return a spec for the file called `name_or_file` or, if there is no such file, for the registered set.

    The file comes first because people keep LIBSVM files under exactly these sets' names.
    """
    if name := registered_name(name_or_file):
        if not Path(name_or_file).is_file():
            return DatasetSpec(name=name)
        logging.getLogger("arssn_bench").warning(
            "%s is read from the file in this folder. For the named set %s, run this in another folder.",
            name_or_file,
            name,
        )
    try:
        path = Path(name_or_file).expanduser()
    except RuntimeError:  # ~somebody who does not exist
        path = Path(name_or_file)
    if name_or_file and path.exists():
        return DatasetSpec(name=path.name or name_or_file, path=path.absolute())
    if path.suffix or path.name != name_or_file:
        raise InputError(f"{path}: there is no such file.")
    raise InputError(f"There is no data set or file called '{name_or_file}'. {suggestion(name_or_file, ENTRIES)}")


def paper_sets(spec: DatasetSpec) -> tuple[str, ...]:
    """Return the names of the paper's data sets that `spec` represents.

    These are its `stands_for`, if it has that. Otherwise it is the paper's set that `spec` names, whether in full, in
    part or as a stand-in. The result is empty for any other set.
    """
    name = registered_name((spec.source or spec.name).removesuffix(STAND_IN_SUFFIX))
    return spec.stands_for or ((name,) if name and ENTRIES[name].in_paper else ())


def stand_in_for(spec: DatasetSpec) -> DatasetSpec:
    """Return a spec that replaces one of the paper's sets by its generated stand-in, under a name that says so.

    It asks for the same rows and features. A spec for any other data is returned as it is.
    """
    name = None if spec.path else registered_name(spec.source or spec.name)
    if name is None or not ENTRIES[name].in_paper:
        return spec
    stand_in = name + STAND_IN_SUFFIX
    renamed = registered_name(spec.name) != name
    # A stand-in has two classes of its own, so the real set's `classes` mean nothing to it.
    return DatasetSpec(
        name=spec.name + STAND_IN_SUFFIX if renamed else stand_in,
        source=stand_in if renamed else None,
        test=spec.test if spec.test is None or spec.test_share else "20%",
        **spec.model_dump(include={"rows", "features", "storage", "scale", "empty_columns"}),
    )
