"""The panel's pins behind the calls of RPi.GPIO."""


class Gpio:
    BCM, OUT, IN, LOW, PUD_UP = 11, 0, 1, 0, 22

    def __init__(self) -> None:
        self.levels: dict[int, int] = {}
        self._outputs: set[int] = set()
        self._numbered = False

    def setmode(self, mode: int) -> None:
        self._numbered = mode == self.BCM

    def setup(self, pin: int, direction: int, pull_up_down: int = 20, initial: int = 0) -> None:
        if not self._numbered:
            raise RuntimeError("the pin numbering is not set")
        self.levels[pin] = int(initial if direction == self.OUT else pull_up_down == self.PUD_UP)
        if direction == self.OUT:
            self._outputs.add(pin)

    def output(self, pin: int, level: int) -> None:
        if pin not in self._outputs:
            raise RuntimeError("the pin is no output")
        self.levels[pin] = level

    def input(self, pin: int) -> int:
        return self.levels[pin]
