"""What logger and host share: messages, the sealed form of a record, keys and sockets.

docs/protocol.md is the contract. This package is its implementation, not a public interface.
"""
