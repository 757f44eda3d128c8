# The step trace, which reports each command.

namespace export awaitFrameEnd cancelSkipsAt cancelWaits findOperators ignoreCommand isBrief isOn isReporting listen \
    skipCommand switchOff switchOn want
