"""Machine code for each model, written for LLVM and vectorised over draws. Only our own words and numbers go into it."""
