import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.flink.table.api.EnvironmentSettings;
import org.apache.flink.table.api.TableEnvironment;

/** Runs a file's statements on a Flink in this process, each to its end. A blank line ends a statement. */
public class Statements {
  public static void main(String[] args) throws Exception {
    var tables = TableEnvironment.create(EnvironmentSettings.inStreamingMode());
    tables.getConfig().set("parallelism.default", "1").set("table.local-time-zone", "UTC");
    for (String statement : Files.readString(Path.of(args[0])).split("\n\n")) tables.executeSql(statement).await();
    System.exit(0);
  }
}
