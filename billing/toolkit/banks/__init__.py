"""Japanese banks: `directory` for their names, `kana` for holders, and `japan_post`."""
