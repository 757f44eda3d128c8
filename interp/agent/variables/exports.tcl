# Reading and watching the program's variables.

namespace export arraySize existing frameVariables listenToWatches mark namespaceVariables objectVariables \
    peek peekElements peekKeys splitName watchLocal
