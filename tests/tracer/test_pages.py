"""`--format html`, in a real browser."""

import pytest
from playwright.sync_api import expect, sync_playwright

from machine import need_program
from tracer.running import UNTIL_SAMPLED

HOSTILE = "</script><script>document.title='lost'</script><img src=x><!--"


@pytest.fixture(scope="module")
def browser():
    chromium = need_program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tracer):
    page, troubles = browser.new_page(), []
    page.on("pageerror", troubles.append)
    page.on("console", troubles.append)
    page.on("request", lambda request: "report.html" in request.url or troubles.append(request))

    def show(command, program):
        report = tracer.folder / "report.html"
        assert tracer.run(command, program, "--format", "html", "-o", report).returncode == 0
        page.goto(report.as_uri())
        return page

    yield show
    page.close()
    assert troubles == []


def test_coverage_marks_the_missed_statements_alone(show):
    lines = [
        f"set text {{{HOSTILE}}}",
        "if {$text eq {}} {puts é} else {list ok}",
        "list",
        "proc unused {} {",
        "    return [list \\",
        "        a]",
        "}",
    ]
    page = show("cover", "\n".join(lines))
    expect(page).to_have_title("Coverage: 71.4%")
    assert page.locator(".line code").all_text_contents() == lines
    assert page.locator(".line mark").all_text_contents() == ["puts é", "return [list \\", "a]"]
    assert page.locator("#files tbody tr:first-child td").all_text_contents() == [
        "main.tcl",
        "7",
        "2",
        "0",
        "71.4%",
    ]
    for key, line in [("n", "2"), ("n", "5"), ("p", "2")]:
        page.keyboard.press(key)
        expect(page.locator(".line:target > a")).to_have_text(line)


def test_a_flame_graph_zooms_and_lines_are_timed(show):
    program = f"""
        proc {{{HOSTILE}}} {{}} {{{UNTIL_SAMPLED}}}
        proc wait {{}} {{
            list
            after 30
        }}
        proc main {{}} {{
            {{{HOSTILE}}}
            time wait 8
        }}
        main
    """
    page = show("profile", program)
    expect(page).to_have_title("Profile of main.tcl")
    frames = page.locator("#flame button")
    assert set(frames.all_text_contents()) == {"main.tcl", "main", "wait", HOSTILE}
    hostile, whole = frames.filter(has_text="lost"), frames.first.bounding_box()["width"]
    assert hostile.bounding_box()["width"] < whole
    hostile.click()
    expect(frames).to_have_text(["main.tcl", "main", HOSTILE])
    assert hostile.bounding_box()["width"] == whole
    page.keyboard.press("Escape")
    expect(frames).to_have_count(4)
    page.fill("#search", "WAI")
    expect(page.locator("#flame .found")).to_have_text(["wait"])

    assert {"main.tcl:4", "main.tcl:7", "main.tcl:8", "main.tcl:10"} <= set(
        page.locator("#lines a").all_text_contents()
    )
    page.locator("#lines a", has_text="main.tcl:4").click()
    expect(page.locator(".line:target code")).to_have_text("after 30")
