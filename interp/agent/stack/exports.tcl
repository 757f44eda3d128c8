# Reading where the program is.

namespace export describeLevel frames isOurFrame
