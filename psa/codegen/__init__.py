"""Machine code for each model, through LLVM, vectorised over draws. Only our own words and numbers go into it."""
