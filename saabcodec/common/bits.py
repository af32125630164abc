"""Reading and writing the fixed-length and Exp-Golomb codes of a raw byte sequence payload (7.2, 9.2)."""

from saabcodec.errors import StreamError

MAX_UE = 2**32 - 2
_MAX_LEADING_ZEROS = 31
_MAX_CODE_BYTES = 9  # that the longest Exp-Golomb code can touch


def check_range(name: str, value: int, low: int, high: int) -> int:
    """Return `value`, or raise if the standard does not allow it."""
    if not low <= value <= high:
        raise StreamError(f"{name} is {value}, outside {low} to {high}")
    return value


class BitReader:
    """Reads most significant bits first, and raises rather than read past the end."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0  # in bits

    @property
    def bits_left(self) -> int:
        """How many bits are unread."""
        return 8 * len(self._data) - self.position

    def skip(self, count: int) -> None:
        """Pass over `count` bits."""
        if count > self.bits_left:
            raise StreamError("a header ends too soon")
        self.position += count

    def u(self, count: int) -> int:
        """An unsigned number of `count` bits."""
        first = self.position >> 3
        self.skip(count)
        window = int.from_bytes(self._data[first : (self.position + 7) >> 3])
        return (window >> (-self.position & 7)) & ((1 << count) - 1)

    def flag(self) -> bool:
        """One bit."""
        return bool(self.u(1))

    def ue(self, name: str, high: int = MAX_UE, low: int = 0) -> int:
        """The unsigned Exp-Golomb element `name`, which must lie from `low` to `high`."""
        first = self.position >> 3
        ahead = self._data[first : first + _MAX_CODE_BYTES]
        count = 8 * len(ahead) - (self.position & 7)
        window = int.from_bytes(ahead) & ((1 << count) - 1)
        zeros = count - window.bit_length()
        if zeros > _MAX_LEADING_ZEROS:
            raise StreamError(f"{name} is longer than 32 bits")
        self.skip(2 * zeros + 1)
        return check_range(name, (window >> (count - 2 * zeros - 1)) - 1, low, high)

    def se(self, name: str, low: int, high: int) -> int:
        """The signed Exp-Golomb element `name`, which must lie from `low` to `high`."""
        code = self.ue(name)
        return check_range(name, (code + 1) // 2 if code & 1 else -(code // 2), low, high)

    def se_list(self, name: str, count: int, most: int) -> list[int]:
        """`count` of `se`, each from `-most` to `most`, in a fraction of the time."""
        first, longest = self.position >> 3, 2 * (2 * most + 1).bit_length() - 1
        ahead = self._data[first : first + count * longest // 8 + 2]
        text, start, values = bin(int.from_bytes(b"\1" + ahead))[3 + (self.position & 7) :], 0, []
        for _ in range(count):
            one = text.find("1", start)
            end = 2 * one - start + 1
            if one < 0 or end > len(text) or (code := int(text[one:end], 2)) >> 1 > most:
                break
            values.append(-(code >> 1) if code & 1 else code >> 1)
            start = end
        self.position += start
        return values + [self.se(name, -most, most) for _ in range(count - len(values))]  # which names the fault

    def index(self, name: str, count: int) -> int:
        """The element `name`, an index into `count` things in as few bits as that takes."""
        return check_range(name, self.u(max(count - 1, 0).bit_length()), 0, count - 1)

    def alignment(self) -> None:
        """byte_alignment() or rbsp_trailing_bits(): a one, then zeros up to a byte boundary."""
        if not self.flag() or self.u(-self.position & 7):
            raise StreamError("a header does not end where it should")


class BitWriter:
    """Collects the bits of one header."""

    def __init__(self) -> None:
        self._value = 0
        self._count = 0

    def u(self, count: int, value: int) -> None:
        """An unsigned number of `count` bits."""
        if not 0 <= value < 1 << count:
            raise ValueError(f"{value} does not fit in {count} bits")
        self._value = self._value << count | int(value)
        self._count += count

    def flag(self, value: object) -> bool:
        """One bit, the truth of `value`. Returns it, so that dependent syntax can follow an `if`."""
        self.u(1, bool(value))
        return bool(value)

    def ue(self, value: int) -> None:
        """An unsigned Exp-Golomb code."""
        self.u(2 * int(value + 1).bit_length() - 1, value + 1)

    def se(self, value: int) -> None:
        """A signed Exp-Golomb code."""
        self.ue(2 * value - 1 if value > 0 else -2 * value)

    def finish(self) -> bytes:
        """Add the stop bit and alignment, and return the bytes."""
        self.u(1, 1)
        self.u(-self._count & 7, 0)
        return self._value.to_bytes(self._count >> 3)
