# The step trace, which reports each command.

namespace export awaitFrameEnd cancelWaits findOperators ignoreCommand isBrief isOn isReporting listen \
    skipCommand switchOff switchOn want
