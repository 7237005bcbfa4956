"""From a restore to work going on again.

`pausing.pause` ends each restore. `doubts.what_may_have_happened` tells staff what to look for,
`sent_files.take_sent_file` takes what they find, and `resuming.resume` ends the wait.
"""
