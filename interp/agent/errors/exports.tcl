# Keeping what each frame held when an error passed through it.

namespace export correctLinesWith describeRecord describeGoneFrame inGoneFrames
