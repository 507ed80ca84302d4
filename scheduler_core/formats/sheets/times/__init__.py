"""Days and hours as people write them: words, one grammar, and the slots that a phrase stands for."""
