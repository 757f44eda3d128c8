"""The procedures and variables of Tcl's script library, through `call`."""

import os

import pytest

from tcldbg.interp import Interp, TclError, split

from machine import TCLSH, tcl_says


@pytest.fixture
def library(tcl, tmp_path):
    """An indexed folder on `auto_path`."""
    folder = tmp_path / "my library"
    folder.mkdir()
    (folder / "a.tcl").write_text("proc lazy {} {\n    list first\n}\n")
    (folder / "b.tcl").write_text(
        "namespace eval tools {\n    namespace export *\n    proc saw {} {list cut}\n}\n"
    )
    tcl.call("auto_mkindex", folder)
    tcl.call("lappend", "auto_path", folder)
    return folder


def with_environment(**variables):
    return Interp(TCLSH, env=os.environ | variables)


def test_auto_execok_searches_the_path_and_remembers_until_auto_reset(tcl, tmp_path):
    tool = tmp_path / "tool"
    tcl.set("env(PATH)", tmp_path)
    assert tcl.call("auto_execok", "tool") == ""
    tool.touch(0o755)
    assert tcl.call("auto_execok", "tool") == ""
    tcl.call("auto_reset")
    assert split(tcl.call("auto_execok", "tool")) == [str(tool)] == split(tcl.get("auto_execs(tool)"))


def test_auto_load(tcl, library):
    assert tcl.info.procs("lazy") == []
    assert [tcl.call("auto_load", name) for name in ("lazy", "absent")] == ["1", "0"]
    assert tcl.info.procs("lazy") == ["lazy"]
    assert "a.tcl" in tcl.get("auto_index(lazy)")


def test_auto_load_with_a_stale_or_failing_file(tcl, library):
    (library / "a.tcl").write_text("")
    assert tcl.call("auto_load", "lazy") == "0"
    (library / "a.tcl").write_text("error broken")
    with pytest.raises(TclError, match="broken"):
        tcl.call("auto_load", "lazy")


def test_the_index_is_read_once_until_auto_reset(tcl, library):
    assert tcl.call("lazy") == "first"
    (library / "a.tcl").write_text("proc later {} {list second}\n")
    tcl.call("auto_mkindex", library, "a.*")
    assert tcl.call("auto_load", "later") == "0"
    tcl.call("auto_reset")
    assert not tcl.info.exists("auto_index")
    assert tcl.call("later") == "second"


def test_auto_import(tcl, library):
    tcl.call("auto_import", "absent::*")
    assert tcl.info.procs("tools::*") == []
    tcl.call("auto_import", "tools::s*")
    assert tcl.info.procs("tools::*") == ["::tools::saw"]


def test_namespace_import_loads(tcl, library):
    assert tcl.eval("namespace eval tools {}; namespace import tools::*; saw") == "cut"


def test_auto_mkindex_follows_namespaces_and_the_old_one_reads_line_starts(tcl, library):
    assert "auto_index(::tools::saw)" in (library / "tclIndex").read_text()
    tcl.call("auto_load", "auto_mkindex_old")
    tcl.call("auto_mkindex_old", library, "*.tcl")
    index = (library / "tclIndex").read_text()
    assert "auto_index(lazy)" in index and "saw" not in index


def test_auto_mkindex_of_a_file_that_takes_a_while(tcl, library):
    (library / "c.tcl").write_text("".join(f"proc p{n} {{}} {{list {n}}}\n" for n in range(3000)))
    tcl.call("auto_mkindex", library)
    assert tcl.call("p2999") == "2999"


@pytest.mark.parametrize(
    ("command", "namespace", "names"),
    [
        ("f", "::app", ["::app::f", "f"]),
        ("f", "::", ["f"]),
        ("::f", "::app", ["f"]),
        ("a::f", "::", ["::a::f"]),
    ],
)
def test_auto_qualify(tcl, command, namespace, names):
    assert split(tcl.call("auto_qualify", command, namespace)) == names


def test_auto_noload(tcl, library):
    tcl.set("auto_noload", 1)
    with pytest.raises(TclError, match="invalid command name"):
        tcl.call("lazy")


def test_auto_noexec(tcl, tmp_path):
    script = f"set tcl_interactive 1; touch {tmp_path}/"
    tcl.eval(script + "made")
    tcl.set("auto_noexec", 1)
    with pytest.raises(TclError, match="invalid command name"):
        tcl.eval(script + "not")
    assert [path.name for path in tmp_path.iterdir()] == ["made"]


def test_tcl_findlibrary_uses_the_environment_unless_its_variable_is_set(tcl, tmp_path):
    for name in ("found", "preset"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "start.tcl").write_text(f"set started {name}")
    words = ["tcl_findLibrary", "demo", "1.0", "1.0.0", "start.tcl", "DEMO_LIBRARY", "demo_library"]
    with pytest.raises(TclError, match=r"find a usable start\.tcl"):
        tcl.call(*words)
    tcl.set("env(DEMO_LIBRARY)", tmp_path / "found")
    tcl.call(*words)
    assert (tcl.get("started"), tcl.get("demo_library")) == ("found", str(tmp_path / "found"))
    tcl.set("demo_library", tmp_path / "preset")
    tcl.call(*words)
    assert tcl.get("started") == "preset"


def test_parray_prints_a_global_or_a_local_array(capfd):
    with Interp(TCLSH) as tcl:
        tcl.call("array", "set", "a", {"one": 1, "three": 3})
        tcl.call("parray", "a")
        tcl.register("show", lambda name: tcl.call("parray", name))
        tcl.eval("apply {{} {set b(k) v; show b}}")
    assert capfd.readouterr().out == "a(one)   = 1\na(three) = 3\nb(k) = v\n"


def test_word_breaks(tcl):
    text = "one two, three"
    expected = {
        ("tcl_endOfWord", 0): 3,
        ("tcl_endOfWord", 10): -1,
        ("tcl_startOfNextWord", 4): 9,
        ("tcl_startOfNextWord", 10): -1,
        ("tcl_startOfPreviousWord", 8): 4,
        ("tcl_startOfPreviousWord", 0): -1,
        ("tcl_wordBreakAfter", 4): 7,
        ("tcl_wordBreakAfter", 10): -1,
        ("tcl_wordBreakBefore", 6): 4,
        ("tcl_wordBreakBefore", 2): -1,
    }
    assert {(name, start): int(tcl.call(name, text, start)) for name, start in expected} == expected


def test_the_word_characters_can_be_changed(tcl):
    assert tcl.call("tcl_endOfWord", "a-b c", 0) == "1"
    tcl.set("tcl_wordchars", r"\S")
    tcl.set("tcl_nonwordchars", r"\s")
    assert tcl.call("tcl_endOfWord", "a-b c", 0) == "3"


def test_auto_path_starts_as_in_tclsh(tcl):
    assert tcl.get("auto_path") == tcl_says("set auto_path")


def test_tcllibpath_comes_first(library):
    with with_environment(TCLLIBPATH=f"{{{library}}}") as tcl:
        assert split(tcl.get("auto_path"))[0] == str(library)
        assert tcl.call("lazy") == "first"


def test_tcl_library(tcl, tmp_path):
    copy = tmp_path / "copy"
    tcl.call("file", "copy", tcl.info.library(), copy)
    with (copy / "init.tcl").open("a") as file:
        file.write("\nset ::from_the_copy 1\n")
    with with_environment(TCL_LIBRARY=str(copy)) as other:
        assert (other.info.library(), other.get("from_the_copy")) == (str(copy), "1")


def test_auto_loading_under_a_step_trace(tcl, library):
    events = []
    tcl.eval("proc user {} {list [lazy] [tcl_endOfWord {a b} 0] [auto_qualify f ::]}")
    with tcl.trace_execution("user", "enterstep", events.append):
        assert tcl.call("user") == "first 1 f"
    places = [str(event.location) for event in events if event.command == ["list", "first"]]
    assert places == [f"{library / 'a.tcl'}:2"]
