import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { JAVA_OPTIONS } from "../../src/flink/jvm.ts";
import { scratch } from "../support/session.ts";
import { install } from "./support.ts";

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Asks until the answer is true. The test's own time limit ends a wait in vain. */
export async function until(condition) {
  for (;;) {
    const answer = await condition();
    if (answer) return answer;
    await setTimeout(250);
  }
}

/** A standalone session cluster on loopback: a JobManager and two TaskManagers. Their class path has nothing of ptfsql. */
export async function startCluster(version) {
  const { java, classPath } = await install(version);
  const port = await freePort();
  const config = {
    "rest.address": "127.0.0.1",
    "rest.bind-address": "127.0.0.1",
    "rest.port": port,
    "jobmanager.rpc.address": "127.0.0.1",
    "jobmanager.bind-host": "127.0.0.1",
    "jobmanager.rpc.port": await freePort(),
    "taskmanager.host": "127.0.0.1",
    "taskmanager.bind-host": "127.0.0.1",
    "taskmanager.numberOfTaskSlots": 4,
    "taskmanager.load-balance.mode": "SLOTS",
    "heartbeat.interval": "2 s",
    "heartbeat.timeout": "5 min",
    "pekko.ask.timeout": "2 min",
    // Flink's start scripts work these out from the size of the process.
    "taskmanager.cpu.cores": 1,
    ...Object.fromEntries(
      [
        "task.heap.size",
        "task.off-heap.size",
        "framework.heap.size",
        "framework.off-heap.size",
        "network.min",
        "network.max",
        "managed.size",
        "jvm-metaspace.size",
        "jvm-overhead.min",
        "jvm-overhead.max",
      ].map((part) => [`taskmanager.memory.${part}`, "128m"]),
    ),
  };
  const folder = scratch({
    "config.yaml": Object.entries(config)
      .map(([key, value]) => `${key}: ${value}\n`)
      .join(""),
  });
  const children = [];
  const run = (main, args) => {
    const log = openSync(join(folder, `${children.length}.log`), "w");
    const options = [...JAVA_OPTIONS, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", `-Djava.io.tmpdir=${folder}`];
    const child = spawn(java, [...options, "-cp", classPath, `org.apache.flink.${main}`, ...args], {
      stdio: ["ignore", log, log],
      env: { ...process.env, FLINK_CONF_DIR: folder },
    });
    children.push({ child, ended: once(child, "exit") });
    return children.at(-1);
  };
  const stop = () => Promise.all(children.map(({ child, ended }) => (child.kill("SIGKILL") ? ended : undefined)));
  process.on("exit", stop);
  const get = (path) =>
    fetch(`http://127.0.0.1:${port}${path}`).then(
      (response) => response.json(),
      () => ({}),
    );

  run("runtime.entrypoint.StandaloneSessionClusterEntrypoint", ["--configDir", folder]);
  const workers = [1, 2].map(() => run("runtime.taskexecutor.TaskManagerRunner", ["--configDir", folder]).child);
  await until(async () => {
    if (children.some(({ child }) => child.exitCode !== null))
      throw new Error(`the cluster did not start; see ${folder}`);
    return (await get("/overview")).taskmanagers === 2;
  });
  return { port, workers, get, stop, flink: (...args) => run("client.cli.CliFrontend", args).ended };
}
