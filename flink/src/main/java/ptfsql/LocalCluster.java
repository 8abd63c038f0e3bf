package ptfsql;

import java.net.URI;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;

/** A Flink inside this JVM, on the loopback address. It is kept for the next job if that wants the same. */
final class LocalCluster {
    private Map<String, String> settings;
    private MiniCluster cluster;

    URI addressFor(Job job) throws Exception {
        Map<String, String> wanted = new HashMap<>(Map.of(
                "rest.bind-address", "127.0.0.1", "rest.address", "127.0.0.1", "rest.bind-port", "0",
                "jobmanager.bind-host", "127.0.0.1", "taskmanager.bind-host", "127.0.0.1", "taskmanager.host", "127.0.0.1",
                "web.submit.enable", "false"));
        int parallelism = Configuration.fromMap(job.settings()).get(CoreOptions.DEFAULT_PARALLELISM);
        wanted.put(TaskManagerOptions.NUM_TASK_SLOTS.key(), String.valueOf(parallelism));
        wanted.put("taskmanager.memory.managed.size", 256 * parallelism + "m");
        wanted.put("taskmanager.memory.network.min", 128 * parallelism + "m");
        wanted.put("taskmanager.memory.network.max", 128 * parallelism + "m");
        job.settings().forEach((key, value) -> {
            if (key.matches("(taskmanager|jobmanager|rest|web|metrics)\\..*")) wanted.put(key, value);
        });
        if (!wanted.equals(settings)) start(wanted);
        return cluster.getRestAddress().get();
    }

    private void start(Map<String, String> wanted) throws Exception {
        settings = null;
        if (cluster != null) cluster.close();
        Configuration configuration = Configuration.fromMap(wanted);
        int slots = configuration.get(TaskManagerOptions.NUM_TASK_SLOTS);
        cluster = new MiniCluster(new MiniClusterConfiguration.Builder().setConfiguration(configuration).setNumSlotsPerTaskManager(slots).build());
        cluster.start();
        settings = wanted;
    }
}
