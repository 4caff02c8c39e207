"""DynAdjust's station and measurement files, in DNA and in DynaML."""
