"""What a session shows beside the score of a rest. docs/task.md defines each measure."""
