"""The paper's operators F (equation 3), H (equation 4) and T (equation 9), and its strategies."""
