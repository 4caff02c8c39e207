"""What every reader needs: decoded text, numbers, safe XML, and the list of faults in a file."""
