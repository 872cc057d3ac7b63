"""A link on loopback that can be cut without a word, delayed or throttled."""

import asyncio
import threading
import time
from contextlib import suppress


class Proxy:
    def __init__(self, target_port):
        self.delay, self.bits_per_second, self._target = 0.0, None, target_port
        self._cut, self._epoch, self._tasks = False, 0, set()
        self._loop = asyncio.new_event_loop()
        server = self._loop.run_until_complete(asyncio.start_server(self._join, "127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def cut(self):
        """Every connection so far goes deaf for good, and stays open."""
        self._cut, self._epoch = True, self._epoch + 1

    def mend(self):
        self._cut, self.delay, self.bits_per_second = False, 0.0, None

    async def _join(self, near_reader, near_writer):
        self._tasks.add(task := asyncio.current_task())  # The loop holds tasks only weakly.
        task.add_done_callback(self._tasks.discard)
        epoch = -1 if self._cut else self._epoch
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target)
            await asyncio.gather(
                self._carry(near_reader, far_writer, epoch),
                self._carry(far_reader, near_writer, epoch),
            )
        near_writer.close()

    async def _carry(self, reader, writer, epoch):
        queue = asyncio.Queue()
        delivery = asyncio.create_task(self._deliver(queue, writer, epoch))
        with suppress(OSError):
            while data := await reader.read(1400 if self.bits_per_second else 2**16):
                queue.put_nowait((time.monotonic() + self.delay, data))
        queue.put_nowait(None)
        await delivery

    async def _deliver(self, queue, writer, epoch):
        with suppress(OSError):
            while item := await queue.get():
                # With 5 % for the headers of TCP and IP.
                sending = 8.4 * len(item[1]) / self.bits_per_second if self.bits_per_second else 0
                await asyncio.sleep(max(0, item[0] - time.monotonic()) + sending)
                if epoch == self._epoch:
                    writer.write(item[1])
                    await writer.drain()
        if epoch == self._epoch:
            writer.close()
