package ptfsql;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.URI;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.apache.flink.configuration.CheckpointingOptions;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.DeploymentOptions;
import org.apache.flink.configuration.PipelineOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.table.api.internal.TableResultInternal;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.util.SerializedThrowable;

/**
 * The JVM behind {@code ptfsql --engine flink}; src/flink/jvm.ts is the other side. It takes one JSON request to a line
 * of stdin, and answers each with {@link Events} that end in "done" or "failed". It ends when stdin does.
 */
public final class Server {
    /**
     * @param op "check", "run", "detach" or "pack"; or "stop", which is about the running request and has no answer
     * @param jars what the job needs besides the bridge
     * @param resources a folder of files to send with the job, or null
     * @param target the JAR that "pack" writes
     */
    record Request(String op, Job job, List<String> jars, String resources, String target) {}

    private final Events events = new Events();
    private final LocalCluster local = new LocalCluster();

    public static void main(String[] args) throws Exception {
        Server server = new Server();
        ExecutorService worker = Executors.newSingleThreadExecutor();
        ObjectMapper json = new ObjectMapper();
        CompletableFuture<Void> stop = new CompletableFuture<>();
        boolean querying = false;
        try (BufferedReader lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8))) {
            for (String line; (line = lines.readLine()) != null; ) {
                Request request = json.readValue(line, Request.class);
                if (request.op().equals("stop")) {
                    stop.complete(null);
                    continue;
                }
                CompletableFuture<Void> stopThis = stop = new CompletableFuture<>();
                querying = request.job() != null && request.job().query() != null;
                worker.submit(() -> server.answer(request, stopThis));
            }
            // Node.js has gone. Inserts on a cluster carry on, but a query would wait there for its reader for ever.
            if (querying) stop.complete(null);
            worker.shutdown();
            if (querying) worker.awaitTermination(5, TimeUnit.SECONDS);
        } catch (Throwable bug) {
            bug.printStackTrace();
        }
        Runtime.getRuntime().halt(0);
    }

    private Void answer(Request request, CompletableFuture<Void> stop) throws IOException {
        List<Path> jars = new ArrayList<>(request.jars().stream().map(Path::of).toList());
        List<URL> urls = new ArrayList<>();
        for (Path jar : jars) urls.add(jar.toUri().toURL());
        try (URLClassLoader loader = new URLClassLoader(urls.toArray(URL[]::new), Server.class.getClassLoader())) {
            Thread.currentThread().setContextClassLoader(loader);
            if (request.op().equals("check")) events.send(Map.of("plan", request.job().check(loader)));
            else if (request.op().equals("pack")) {
                jars.addAll(0, List.of(Path.of(request.resources()), Path.of(Jars.own().toURI())));
                Jars.merge(Path.of(request.target()), jars);
            } else run(request, urls, loader, stop);
            events.send(Map.of("done", true));
        } catch (Throwable failure) {
            List<String> causes = new ArrayList<>();
            for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
                causes.add(cause instanceof SerializedThrowable ? cause.getMessage() : cause.toString());
            }
            events.send(Map.of("failed", causes));
        }
        return null;
    }

    private void run(Request request, List<URL> jars, ClassLoader loader, CompletableFuture<Void> stop) throws Exception {
        Job job = request.job();
        job.loadFunctions();
        Configuration where = Configuration.fromMap(job.settings());
        where.set(DeploymentOptions.TARGET, "remote");
        if (where.contains(RestOptions.ADDRESS)) jars.add(Jars.own());
        else {
            URI address = local.addressFor(job);
            where.set(RestOptions.ADDRESS, address.getHost()).set(RestOptions.PORT, address.getPort());
        }
        if (request.resources() != null) {
            Path rows = Files.createTempFile("ptfsql-rows-", ".jar");
            Jars.merge(rows, List.of(Path.of(request.resources())));
            jars.add(rows.toUri().toURL());
        }
        where.set(PipelineOptions.JARS, jars.stream().map(URL::toString).toList());
        if (stop.isDone()) return;

        TableResultInternal result = (TableResultInternal) job.submit(where, loader);
        JobClient client = result.getJobClient().orElseThrow();
        events.send(Map.of("submitted", client.getJobID().toString(), "port", where.get(RestOptions.PORT)));
        if (request.op().equals("detach")) return;

        String savepoints = job.query() == null ? where.get(CheckpointingOptions.SAVEPOINT_DIRECTORY) : null;
        CompletableFuture<String> stopped = stop.thenCompose(unused -> savepoints == null
                ? client.cancel().thenApply(cancelled -> "")
                : client.stopWithSavepoint(false, savepoints, SavepointFormatType.CANONICAL));
        try {
            if (job.query() == null) CompletableFuture.anyOf(client.getJobExecutionResult(), stopped).get();
            else sendRows(result);
        } catch (ExecutionException | RuntimeException failure) {
            if (!stop.isDone()) throw failure;
        }
        if (!stop.isDone()) return;
        if (savepoints == null) stopped.exceptionally(endedAlready -> "").get();
        else events.send(Map.of("savepoint", stopped.get()));
    }

    private void sendRows(TableResultInternal result) throws Exception {
        LogicalType type = result.getResolvedSchema().toSourceRowDataType().getLogicalType();
        events.send(Map.of("columns", Types.describe(type).get("fields")));
        Codec codec = Codec.of(type);
        Wire wire = new Wire(ByteBuffer::allocate);
        try (var rows = result.collectInternal()) {
            while (rows.hasNext()) {
                RowData row = rows.next();
                wire.rewind().putByte(row.getRowKind().toByteValue());
                codec.write(wire, row);
                events.buffer(Map.of("row", wire.since(0)));
            }
        }
    }
}
