"""Where a recording or its replay could differ from a bare run, or a step back from a step forward."""

import pytest
from travel.journeys import tcldbg
from travel.test_boundary import hosts_need_tcl8

from machine import TCLSH, bare, need_program, need_tcl_package
from scenario import Files


@pytest.fixture
def agrees(tmp_path, record, replay):
    def check(text):
        expected = bare("main.tcl", cwd=Files(tmp_path / "bare", text).folder)
        recorded = record(text)
        assert (expected.stderr, recorded.result.stderr, recorded.result.stdout) == ("", "", expected.stdout)
        assert replay(recorded).play_out() == expected.stdout

    return check


def test_no_stand_in_shows_in_error_info(agrees):
    agrees("""
        interp create child
        foreach script {
            gets {gets no} {chan gets no} {gets a b c} {chan gets} {interp eval no x} {interp hide {}}
            {interp eval child {error a}} {interp eval {} {error b}}
        } {
            catch $script message options
            puts [dict get $options -errorinfo]
        }
    """)
