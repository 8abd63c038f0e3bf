import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.streaming.api.functions.sink.legacy.SinkFunction;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.connector.sink.DynamicTableSink;
import org.apache.flink.table.connector.sink.legacy.SinkFunctionProvider;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.factories.DynamicTableSinkFactory;
import org.apache.flink.table.types.logical.RowType;

/** Stands in for a stored table of strings and numbers. It prints each change as tab-separated table, kind and values. */
public final class StoredSink implements DynamicTableSinkFactory {
    @Override public String factoryIdentifier() { return "stored"; }
    @Override public Set<ConfigOption<?>> requiredOptions() { return Set.of(); }
    @Override public Set<ConfigOption<?>> optionalOptions() { return Set.of(); }

    @Override
    public DynamicTableSink createDynamicTableSink(Context context) {
        RowType type = (RowType) context.getPhysicalRowDataType().getLogicalType();
        return new Sink(context.getCatalogTable().getOptions().get("table"), type, context.getPrimaryKeyIndexes().length > 0);
    }

    private record Sink(String table, RowType type, boolean keyed) implements DynamicTableSink, SinkFunction<RowData> {
        @Override public ChangelogMode getChangelogMode(ChangelogMode offered) { return keyed ? ChangelogMode.upsert() : ChangelogMode.insertOnly(); }
        @Override public SinkRuntimeProvider getSinkRuntimeProvider(DynamicTableSink.Context context) { return SinkFunctionProvider.of(this); }
        @Override public DynamicTableSink copy() { return this; }
        @Override public String asSummaryString() { return table; }

        @Override
        public void invoke(RowData row, SinkFunction.Context context) {
            String values = IntStream.range(0, row.getArity())
                    .mapToObj(i -> String.valueOf(RowData.createFieldGetter(type.getTypeAt(i), i).getFieldOrNull(row)))
                    .collect(Collectors.joining("\t"));
            System.out.println(table + "\t" + row.getRowKind().shortString() + "\t" + values);
        }
    }
}
