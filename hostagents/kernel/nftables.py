"""nftables through its own library, on one netlink socket that stays open."""

from __future__ import annotations

import ctypes

from ryu_num.model.errors import RunError

_NUMERIC_PROTOCOLS = 1 << 7  # NFT_CTX_OUTPUT_NUMERIC_PROTO


class Nftables:
    """Tables with the flag `owner` belong to this object's socket, and vanish when it closes."""

    def __init__(self) -> None:
        try:
            library = self._library = ctypes.CDLL("libnftables.so.1")
        except OSError:
            raise RunError("nftables is missing. On Debian or Ubuntu: apt install nftables") from None
        library.nft_ctx_new.restype = ctypes.c_void_p
        library.nft_ctx_get_output_buffer.restype = ctypes.c_char_p
        library.nft_ctx_get_error_buffer.restype = ctypes.c_char_p
        self._context = ctypes.c_void_p(library.nft_ctx_new(0))
        library.nft_ctx_output_set_flags(self._context, _NUMERIC_PROTOCOLS)
        library.nft_ctx_buffer_output(self._context)
        library.nft_ctx_buffer_error(self._context)

    def run(self, script: str) -> str:
        """Run the commands as one transaction, and return what they print."""
        failed = self._library.nft_run_cmd_from_buffer(self._context, script.encode())
        errors = self._library.nft_ctx_get_error_buffer(self._context).decode(errors="replace")
        output = self._library.nft_ctx_get_output_buffer(self._context).decode(errors="replace")
        if failed:
            raise RunError(f"nftables: {' in: '.join(errors.splitlines()[:2])[:300]}")
        return output

    def close(self) -> None:
        self._library.nft_ctx_free(self._context)
