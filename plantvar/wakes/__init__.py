"""Wake models. `model` says what one is; `pairwise` builds one from the loss between two turbines."""
