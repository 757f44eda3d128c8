"""The examples of docs/api.md."""

import doctest
from functools import partial

import tcldbg.interp

from machine import ROOT, TCLSH

PAGE = ROOT / "docs/api.md"


def test_the_examples_run(monkeypatch):
    monkeypatch.setattr(tcldbg.interp, "Interp", partial(tcldbg.interp.Interp, TCLSH))
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, attempted) == (0, PAGE.read_text().count("\n>>> "))


def test_every_public_name_is_on_the_page():
    names = [*tcldbg.interp.__all__, *(name for name in vars(tcldbg.interp.Interp) if name[0] != "_")]
    assert [name for name in names if f"`{name}" not in PAGE.read_text()] == []
