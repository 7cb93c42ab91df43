"""The Modbus drivers, on their own thread, against pymodbus's server across a null-modem cable."""

import asyncio
import os
import time
import tty

import numpy as np
import pytest
from desk import documented, shipped
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from lissom_drivers.driver import Driver
from lissom_drivers.link import LinkThread

READ = 3


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


async def serve(registers, scenario):
    loop = asyncio.get_running_loop()
    (ours, host), (theirs, module) = os.openpty(), os.openpty()
    for near, far, end in ((ours, theirs, host), (theirs, ours, module)):
        tty.setraw(end)
        loop.add_reader(near, lambda near=near, far=far: os.write(far, os.read(near, 512)))
    devices = [
        SimDevice(address, SimData(0, values=values, datatype=DataType.REGISTERS))
        for address, values in registers.items()
    ]
    server = ModbusSerialServer(devices, port=os.ttyname(module), baudrate=115_200)
    await server.serve_forever(background=True)
    hardware = documented("trunk_section", "Modbus").robot.hardware.model_dump(mode="json")
    for device in hardware["devices"]:
        device["timeout"] = 10
    driver = Driver(shipped("trunk_section", hardware=hardware), os.ttyname(host))
    driver.open(time.monotonic())
    thread = LinkThread(driver.links[0], time.monotonic, lambda: None)
    try:
        await asyncio.wait_for(scenario(driver, server), 60)
    finally:
        thread.close()
        await server.shutdown()
        for end in (ours, theirs, host, module):
            loop.remove_reader(end)
            os.close(end)


@pytest.fixture
def registers():
    encoders = {3: [0, 250] + [0] * 7, 4: [0, 16374] + [0] * 7, 5: [0, 16284] + [0] * 7}
    return {1: [0, 0, 0, 777, 0, 0, 0, 0], 2: [0, 100, 200, 0, 0, 0, 0, 0]} | encoders


def test_registers_are_read_and_written_on_one_shared_line(registers):
    async def scenario(driver, server):
        async def holds(address, first, values):
            while await server.async_getValues(address, READ, first, len(values)) != values:
                await asyncio.sleep(0.005)

        await until(lambda: not driver.obstacle())
        assert driver.measure() == pytest.approx([0.206, 0.180, 0.191])
        assert list(driver.pressures().values()) == pytest.approx([0, 2500, 5000])
        await holds(1, 0, [4000, 4000, 4000, 777])

        driver.start_zeroing()
        await until(lambda: not driver.zeroing)
        for address in (3, 4, 5):
            await holds(address, 8, [1])

        driver.enable(time.monotonic())
        driver.drive(np.array([0.5e5, 1e5, 1.5e5]), time.monotonic())
        await holds(1, 0, [8000, 12000, 16000, 777])
        driver.stop()
        await until(lambda: driver.links[0].vented)
        assert await server.async_getValues(1, READ, 0, 3) == [4000] * 3

    asyncio.run(serve(registers, scenario))


def test_a_refusal_is_named(registers):
    async def scenario(driver, server):
        await until(lambda: "modbus_input 2 refused a request: illegal reg" in driver.obstacle())

    asyncio.run(serve(registers | {2: [0, 0]}, scenario))
