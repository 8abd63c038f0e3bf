package ptfsql;

import java.io.Serializable;
import java.util.List;
import java.util.Map;
import org.apache.flink.table.functions.UserDefinedFunction;

/**
 * A TypeScript function as one call uses it, with every type worked out. src/flink/declarations.ts makes it.
 *
 * @param name what the rewritten SQL calls it
 * @param title what the user calls it
 * @param scripts the JavaScript to run, in order, by name
 * @param key the row type of PARTITION BY
 */
record Declaration(
        String name, String title, String kind, Map<String, String> scripts, List<Argument> arguments, String key,
        List<State> state, String output) implements Serializable {

    /** Only a table has traits. */
    record Argument(String name, String type, List<String> traits) implements Serializable {}

    /** Its type is a ROW for a value, an ARRAY for a list, or a MAP. */
    record State(String name, String type, long ttl) implements Serializable {}

    UserDefinedFunction instantiate() {
        return switch (kind) {
            case "process" -> new ProcessBridge(this);
            case "updating-process" -> new ProcessBridge.Updating(this);
            case "scalar" -> new SimpleBridges.Scalar(this);
            case "table" -> new SimpleBridges.Table(this);
            case "aggregate" -> new SimpleBridges.Aggregate(this);
            case "merging-aggregate" -> new SimpleBridges.MergingAggregate(this);
            default -> throw new IllegalArgumentException(kind);
        };
    }

    Codec[] argumentCodecs() {
        return Codec.ofAll(arguments.stream().map(argument -> Types.parse(argument.type())).toList());
    }
}
