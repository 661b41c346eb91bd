"""Late reports: what recent weeks will come to, and complete counts made late again."""
