"""The rule `epsilon-inflation`: Kearfott and Roy's method, whose steps `paper` exports."""
