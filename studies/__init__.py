"""Scripts that use only the public interface of bifurc."""
