package ptfsql;

import java.io.BufferedOutputStream;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** What {@link Server} tells Node.js: one JSON object to a line of stdout. Bytes travel as Base64. */
final class Events {
    private final ObjectMapper json = new ObjectMapper();
    private final PrintStream out = new PrintStream(new BufferedOutputStream(new FileOutputStream(FileDescriptor.out), 1 << 16));

    /** Takes over System.out, so that what the print connector writes becomes events too. */
    Events() {
        System.setOut(new PrintStream(new OutputStream() {
            @Override
            public void write(int single) throws IOException {
                write(new byte[] {(byte) single});
            }

            @Override
            public void write(byte[] bytes, int from, int length) throws IOException {
                buffer(Map.of("printed", Arrays.copyOfRange(bytes, from, from + length)));
            }
        }, false, StandardCharsets.UTF_8));
        Executors.newSingleThreadScheduledExecutor().scheduleWithFixedDelay(out::flush, 50, 50, TimeUnit.MILLISECONDS);
    }

    void send(Map<String, ?> event) throws IOException {
        buffer(event);
        out.flush();
    }

    /** For what comes in numbers. It waits for a moment at most. */
    synchronized void buffer(Map<String, ?> event) throws IOException {
        out.write(json.writeValueAsBytes(event));
        out.write('\n');
    }
}
