# What a recording and its replay must agree on: the clock, and which commands reach outside the program.

namespace export alarmAt asRecorded freshErrorInfo isPure kindOf now optionsOf prepareCall runScript \
    scriptOf setNow splitInterp startClock variablesOf
