"""Each subcommand of `info`, `info class` and `info object`."""

import os
import platform
import shutil

import pytest

from tcldbg.interp import Frame, TclError, split

from machine import TCLSH, is_tcl9, tcl_says

PROGRAM = """
    proc greet {name {greeting {hello there}} {empty {}} args} {list $greeting $name}
    namespace eval app {variable declared; variable count 1; proc run {} {}}
    set top 1
    oo::class create Base {method speak {} {}; method inherited {} {}}
    oo::class create Loud {method shout {} {}}
    oo::class create Extra
    oo::class create Dog {
        superclass Base
        mixin Loud
        variable legs unused
        constructor {{count 4}} {set legs $count}
        destructor {list bye}
        method speak {volume {times 1}} {list woof}
        method Log args {next {*}$args}
        forward say list {a b} c
        filter Log
    }
    Dog create rex
    oo::objdefine rex {
        mixin Extra
        variable own
        method fetch {what} {list $what}
        method Spy args {next {*}$args}
        forward sit list down
        filter Spy
    }
"""
PROGRAM_9 = """
    const limit 3
    interp alias {} shortcut {} list
    oo::define Dog {private {variable secret; method whisper {} {}}; definitionnamespace -instance ::app}
    oo::objdefine rex {private {variable mine; method dream {} {}}}
    oo::configurable create Shape {property area -kind readable; property name}
    oo::configurable create Box {superclass Shape; property size}
    Box create box
"""


class AnyOrder(list):
    def __eq__(self, other):
        return isinstance(other, list) and sorted(self) == sorted(other)


ANSWERS = {
    "args('greet')": ["name", "greeting", "empty", "args"],
    "body('greet')": "list $greeting $name",
    "commands('gre*')": ["greet"],
    "commands('app::*')": ["::app::run"],
    "complete('set a {')": False,
    "complete('set a {}')": True,
    "coroutine()": None,
    "default('greet', 'greeting')": "hello there",
    "default('greet', 'empty')": "",
    "default('greet', 'name')": None,
    "exists('top')": True,
    "exists('app::declared')": False,
    "frame()": 0,
    "functions('sin*')": AnyOrder(["sin", "sinh"]),
    "globals('to?')": ["top"],
    "level()": 0,
    "locals()": [],
    "procs('gr*')": ["greet"],
    "procs('app::*')": ["::app::run"],
    "script()": None,
    "script('virtual.tcl')": "virtual.tcl",
    "vars('app::*')": AnyOrder(["::app::count", "::app::declared"]),
    "class_.call('Dog', 'speak')": [
        ("filter", "Log", "::Dog", "method"),
        ("method", "speak", "::Dog", "method"),
        ("method", "speak", "::Base", "method"),
    ],
    "class_.constructor('Dog')": ([("count", "4")], "set legs $count"),
    "class_.constructor('Base')": None,
    "class_.definition('Dog', 'speak')": ([("volume", None), ("times", "1")], "list woof"),
    "class_.destructor('Dog')": "list bye",
    "class_.destructor('Base')": None,
    "class_.filters('Dog')": ["Log"],
    "class_.forward('Dog', 'say')": ["list", "a b", "c"],
    "class_.instances('Dog')": ["::rex"],
    "class_.instances('Dog', '*z')": [],
    "class_.methods('Dog', all=False)": AnyOrder(["say", "speak"]),
    "class_.methods('Dog', all=True)": AnyOrder(["destroy", "inherited", "say", "shout", "speak"]),
    "class_.methods('Dog', private=True)": AnyOrder(["Log", "say", "speak"]),
    "class_.methodtype('Dog', 'say')": "forward",
    "class_.mixins('Dog')": ["::Loud"],
    "class_.subclasses('Base')": ["::Dog"],
    "class_.subclasses('Base', '*z')": [],
    "class_.superclasses('Dog')": ["::Base"],
    "class_.variables('Dog')": ["legs", "unused"],
    "object.call('rex', 'fetch')[-1]": ("method", "fetch", "object", "method"),
    "object.call('rex', 'absent')[-1].kind": "unknown",
    "object.class_('rex')": "::Dog",
    "object.class_('rex', 'Base')": True,
    "object.class_('rex', 'oo::class')": False,
    "object.definition('rex', 'fetch').parameters[0].name": "what",
    "object.filters('rex')": ["Spy"],
    "object.forward('rex', 'sit')": ["list", "down"],
    "object.isa('class', 'Dog')": True,
    "object.isa('class', 'rex')": False,
    "object.isa('metaclass', 'oo::class')": True,
    "object.isa('mixin', 'rex', 'Extra')": True,
    "object.isa('object', 'greet')": False,
    "object.isa('typeof', 'rex', 'Base')": True,
    "object.methods('rex')": AnyOrder(["fetch", "sit"]),
    "object.methods('rex', all=True)": ["destroy", "fetch", "inherited", "say", "shout", "sit", "speak"],
    "object.methods('rex', private=True)": AnyOrder(["Spy", "fetch", "sit"]),
    "object.methodtype('rex', 'fetch')": "method",
    "object.mixins('rex')": ["::Extra"],
    "object.variables('rex')": ["own"],
    "object.vars('rex')": ["legs"],
    "object.vars('rex', 'z*')": [],
}
ANSWERS_9 = {
    "cmdtype('greet')": "proc",
    "cmdtype('shortcut')": "alias",
    "cmdtype('rex')": "object",
    "constant('limit')": True,
    "constant('top')": False,
    "consts()": ["limit"],
    "consts('z*')": [],
    "loaded('', 'Absent')": "",
    "class_.definitionnamespace('Dog')": None,
    "class_.definitionnamespace('Dog', instance=True)": "::app",
    "class_.methods('Dog', scope='private')": ["whisper"],
    "class_.methods('Dog', '-scope', 'unexported')": ["Log"],
    "class_.properties('Box')": ["-size"],
    "class_.properties('Box', all=True)": ["-area", "-name", "-size"],
    "class_.properties('Box', all=True, writable=True)": ["-name", "-size"],
    "class_.variables('Dog', private=True)": ["secret"],
    "object.creationid('rex') - info.object.creationid('Dog') > 0": True,
    "object.methods('rex', scope='private')": ["dream"],
    "object.properties('box', all=True, readable=True)": ["-area", "-name", "-size"],
    "object.variables('rex', private=True)": ["mine"],
}


def answers(tcl, questions):
    return {question: eval(f"info.{question}", {"info": tcl.info}) for question in questions}


def test_subcommands_give_python_values(tcl):
    tcl.eval(PROGRAM)
    found = answers(tcl, ANSWERS)
    assert found == ANSWERS
    assert all(isinstance(found[key], bool) == isinstance(value, bool) for key, value in ANSWERS.items())


def test_subcommands_of_tcl_9_answer_or_name_the_version(tcl):
    tcl.eval(PROGRAM)
    if is_tcl9():
        tcl.eval(PROGRAM_9)
        assert answers(tcl, ANSWERS_9) == ANSWERS_9
        return
    for question in ANSWERS_9:
        with pytest.raises(TclError, match=r'^"info .*" needs Tcl 9\.0, and this is Tcl 8\.6'):
            answers(tcl, [question])


def test_every_subcommand_of_this_tcl_has_a_method(tcl):
    for ensemble, wrapper in [("", tcl.info), ("class", tcl.info.class_), ("object", tcl.info.object)]:
        names = tcl.catch(f"info {ensemble} ?").result.partition("must be ")[2].replace(", or ", ", ")
        names = ["class_" if name == "class" else name for name in names.split(", ")]
        assert len(names) > 10
        assert [name for name in names if not hasattr(wrapper, name)] == []


def test_facts_about_the_installation(tcl):
    info = tcl.info
    assert info.hostname().partition(".")[0] == platform.node().partition(".")[0]
    assert os.path.samefile(info.nameofexecutable(), shutil.which(TCLSH))
    for name in ("library", "patchlevel", "sharedlibextension", "tclversion"):
        assert getattr(info, name)() == tcl_says(f"info {name}") != ""


def test_loaded(tcl):
    assert tcl.info.loaded("") == [tuple(split(entry)) for entry in split(tcl.eval("info loaded {}"))]
    prefixes = [library.prefix for library in tcl.info.loaded()]
    assert prefixes == split(tcl_says("lmap entry [info loaded] {lindex $entry 1}"))
    with pytest.raises(TclError, match='could not find interpreter "absent"'):
        tcl.info.loaded("absent")


def test_cmdcount_grows(tcl):
    tcl.eval("proc f {} {}")
    before = tcl.info.cmdcount()
    tcl.eval("time f 1000")
    assert 1000 <= tcl.info.cmdcount() - before < 3000


def test_object_namespace(tcl):
    tcl.eval(PROGRAM)
    assert tcl.get(f"{tcl.info.object.namespace('rex')}::legs") == "4"


def test_a_wrong_name_raises(tcl):
    with pytest.raises(TclError, match='"absent" isn\'t a procedure'):
        tcl.info.body("absent")
    with pytest.raises(TclError, match='bad level "0"'):
        tcl.info.frame(0)


def test_errorstack_of_this_and_another_interpreter(tcl):
    script = "proc a {} {uplevel 1 b}; proc b {} {error x}; catch a"
    tcl.eval(script)
    tcl.call("interp", "eval", tcl.eval("interp create child"), script.replace("catch a", "catch b"))
    assert [entry.kind for entry in tcl.info.errorstack()] == ["INNER", "CALL", "UP", "CALL"]
    assert [entry.value for entry in tcl.info.errorstack()[1:]] == [["b"], 1, ["a"]]
    assert tcl.info.errorstack("child")[1:] == [("CALL", ["b"])]


def test_a_callback_sees_its_callers_state(tcl, source):
    info = tcl.info
    seen = []

    def look():
        seen.extend([info.level(), info.level(0), info.level(-1), info.level(1)])
        seen.extend([info.locals(), info.locals("z*"), sorted(info.vars()), info.script(), info.coroutine()])

    tcl.register("look", look)
    path = source("proc in {a} {global g; look}; proc out {} {in {x y}}; coroutine co out")
    assert seen == [2, ["in", "x y"], ["out"], ["out"], ["a"], [], ["a", "g"], path, "::co"]


@pytest.fixture
def frames(tcl):
    """Filled, outermost first, by the command `look`."""
    frames = []
    tcl.register("look", lambda: frames.extend(map(tcl.info.frame, range(1, tcl.info.frame() + 1))))
    return frames


def test_frames(tcl, source, frames):
    tcl.eval("proc dynamic {} {\nC create o; o m}")
    path = source("oo::class create C {method m {} {apply {{} {\nlook}}}}")
    tcl.eval("\n\ndynamic")
    assert frames == [
        Frame("eval", "dynamic", 3, level=3),
        Frame("proc", "o m", 2, proc="::dynamic", level=2),
        Frame("source", "apply {{} {\nlook}}", 1, path, method="m", class_="::C", level=1),
        Frame("source", "look", 2, path, lambda_="{} {\nlook}", level=0),
    ]


def test_frames_leave_out_the_agent_between_callbacks(tcl, frames):
    tcl.register("nested", tcl.eval)
    tcl.eval("proc f {} {}")
    tcl.trace_execution("f", "enter", lambda event: tcl.eval("nested look"))
    tcl.register("relative", lambda: [tcl.info.frame(0).cmd, tcl.info.frame(-1).cmd])
    tcl.eval("nested f")
    assert [(frame.cmd, frame.proc) for frame in frames] == [
        (cmd, None) for cmd in ("nested f", "f", "nested look", "look")
    ]
    assert tcl.eval("nested list; nested relative") == "relative {nested relative}"


def test_frames_under_a_step_trace(tcl, frames):
    tcl.eval("proc f {} {look}")
    tcl.trace_execution("f", "enterstep", lambda event: None)
    tcl.call("f")
    assert [frame.cmd for frame in frames] == ["f", "look"]


def test_frame_refuses_where_tcl_would_crash(tcl, frames):
    tcl.eval("oo::class create C {method m {} {C destroy; catch look message; set message}}")
    assert "could crash Tcl" in tcl.eval("[C new] m")
