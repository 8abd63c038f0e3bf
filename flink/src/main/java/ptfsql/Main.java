package ptfsql;

import java.io.InputStream;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.table.api.TableResult;

/** What {@code flink run} starts in a JAR that {@code ptfsql --jar} wrote: its jobs, each after the one before has ended. */
public final class Main {
    private Main() {}

    public static void main(String[] args) throws Exception {
        ClassLoader loader = Main.class.getClassLoader();
        try (InputStream json = loader.getResourceAsStream("ptfsql-jobs.json")) {
            TableResult running = null;
            for (Job job : new ObjectMapper().readValue(json, Job[].class)) {
                if (running != null) running.await();
                running = job.submit(new Configuration(), loader);
            }
        }
    }
}
