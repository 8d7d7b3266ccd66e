"""Bell inequalities, exactly: scenarios, notations, typed expressions and the local bound."""
