# Putting probes into files and bodies, and hiding them from the program.

namespace export allClasses argumentsOf bodyOf classMethods holderName mayShowProbes methodsOf nsfHolderAt opacityOf \
    originalBody procBody procs redefine unprobeOptions unprobed unprobedError usesUplevel
namespace export evaluated fetchQuotes leaveOutOfErrors leaveQueriesOf mentionsNeedle noteShadow onOpened readSource
